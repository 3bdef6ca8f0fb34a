"""The physical model: places, arrays, losses, schedules, links and the rate bound."""
