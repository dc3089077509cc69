"""Tables in CSV and xlsx files, whatever they describe: their rows, numbers and columns."""
