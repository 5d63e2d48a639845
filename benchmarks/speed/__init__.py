"""What `make bench` runs. Each benchmark also checks the result that it times."""
