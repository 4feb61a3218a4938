"""From whatever users have to one climate dataset."""
