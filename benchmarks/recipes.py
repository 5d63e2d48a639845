"""The two recipes of `auto` on US and Japanese stocks, on which neither was designed.

    python -m benchmarks.recipes STOCKS [--out FOLDER] [--jobs N]

STOCKS is a folder with `us.csv.gz` and `jp.csv.gz`, whose columns are Ticker, Date, Open, High, Low
and Close. The books follow from the tickers' order alone. Each stock is in its own currency, as in
a book whose currency risk is hedged.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.scoring import Case, score

RECIPES = {f"recipe {number}": {"model": "auto", "recipe": number} for number in (1, 2)}
END = "2024-12-31"


def cases(stocks: Path, folder: Path) -> list[Case]:
    """It writes a file for each stock into the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    singles, oldest = [], {}
    for country in ("us", "jp"):
        rows = pd.read_csv(stocks / f"{country}.csv.gz").query("Date <= @END")
        for ticker, own in rows.groupby("Ticker"):
            own.to_csv(folder / f"{ticker}.csv", index=False)
            singles.append(("single stocks", {ticker: 1.0}))
        months = rows.groupby("Ticker")["Date"].min().str[:7]
        oldest[country] = months.index[months == months.min()].tolist()
    us, jp = (
        [names[at : at + 5] for at in range(0, len(names) - 4, 5)] for names in oldest.values()
    )
    at_home = [pair for fives in (us, jp) for pair in zip(fives[::2], fives[1::2], strict=False)]
    books = [
        (group, dict.fromkeys(first, size) | dict.fromkeys(second, other))
        for group, pairs, size, other in (
            ("long books", at_home, 0.1, 0.1),
            ("hedged books", at_home, 0.2, -0.2),
            ("two countries, long", [*zip(jp, us, strict=False)], 0.1, 0.1),
            ("two countries, hedged", [*zip(jp, us, strict=False)], 0.2, -0.2),
        )
        for first, second in pairs
    ]

    def case(group: str, weights: dict[str, float]) -> Case:
        files = [folder / f"{ticker}.csv" for ticker in weights]
        return Case(group, min(weights), {"prices": files}, weights, RECIPES)

    return [case(*book) for book in books + singles]


def print_tables(scores: pd.DataFrame) -> None:
    print(f"books: {scores.groupby('group')['book'].nunique().to_dict()}")
    print("\nFZ0 less that of recipe 1, times 100")
    new = scores[scores["model"] == "recipe 2"]
    print(new.pivot_table("fz0", "group", ["horizon", "side"]).round(1).to_string())
    means = new.groupby("horizon")[["fz0"]].mean()
    print(f"\n{means.round(2).to_string()}")
    at_1 = scores[scores["level"] == 0.01]
    rates = 100 * at_1.pivot_table("failure_rate", ["horizon", "group", "side"], "model")
    print("\nFailures of the 1% VaR, in percent")
    print(rates.round(2).to_string())
    print(f"\nMissing forecasts: {at_1.groupby('model')['n_failed'].sum().to_dict()}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.recipes")
    parser.add_argument("stocks", type=Path)
    parser.add_argument("--out", type=Path, default=Path("results/recipes"))
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    books = cases(options.stocks, options.out / "prices")
    with ProcessPoolExecutor(options.jobs) as pool:
        scores = pool.map(partial(score, folder=options.out), books)
        print_tables(pd.concat(scores, ignore_index=True))


if __name__ == "__main__":
    main()
