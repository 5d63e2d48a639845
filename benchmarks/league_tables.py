BASELINE = "gjr-skewt"


def print_tables(scores, costs):
    return 0
