"""The day-ahead market: its inputs, its timetable, posting, non-firm contracts, and the seven days ahead."""
