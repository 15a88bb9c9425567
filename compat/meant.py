"""The files and programs that a release got wrong, and that are therefore meant to differ. Each has its reason."""

_IN_BOTH = {
    "bytes_and_k.csv": "951B is 951 bytes; it was text, and then billions",
    "clock_hhmm.csv": "0859 is a time of day, so the full hours are no gaps",
    "date_number_and_hour.csv": "20220527 is the date, and no series",
    "diary_empty_beeps.csv": "the number of the day is no series",
    "panel_id_day_beep.csv": "the number of the day is no series",
    "merged_labels.xlsx": "a merged label belongs to all its rows",
    "month_and_day.csv": "the day was read as a year, which shuffled the rows",
    "year_first_two_digits.csv": "the day was read as a year, which shuffled the rows",
    "rising_bytes_no_year.csv": "a rising series was taken for the time",
    "year_dot_month.csv": "1990.01 is a month, so New Year is no gap",
}
_TRANSPOSED = "the years were fitted as series, and the countries as times"

MEANT = {
    "6917e84": _IN_BOTH
    | {
        **dict.fromkeys(["duration_series.xlsx", "grafana_units.csv", "suffix_k.csv"], "a series with units was lost"),
        **dict.fromkeys(
            ["more_series_than_years.csv", "real_value_pure_noise.csv", "years_as_columns.csv"], _TRANSPOSED
        ),
        "Fit.diagnostics": "there are more checks",
        "hash_ids.csv": "rows whose label begins with # were lost",
        "rising_index.csv": "a rising price index was dropped for its name",
        "shuffled_rank.csv": "a rank ordered the rows",
        "single_precision.parquet": "the code -99.99 was fitted as a value",
        "stamp_yyyymmddhh.txt": "2022012723 is an hour, so midnight is no gap",
        "station_id.txt": "a constant was kept as a series",
        "toa5_8_columns.dat": "the logger's model was taken for the names",
        "year_by_month.csv": "the twelve months of one series were twelve series",
    },
    "17331cf": _IN_BOTH
    | {
        "calibration_above_data.csv": "the table of settings was fitted",
        "heart_rate.csv": "the series hr was taken for the hour",
    },
    "f1b9371": {
        "Discovery.edges": "the lag is the first at which the cause acts; it was the first clear lasting effect",
        "countdown: in memory": "a counter that columns leaves out turned the rows round",
    },
    "26219f3": {"Discovery.edges": "the gas furnace's delay is 3, as Box and Jenkins found; it was given as 2"},
}
