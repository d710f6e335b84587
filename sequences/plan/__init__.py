"""The actions that a campaign's steps become, and the calendar of its schedules."""
