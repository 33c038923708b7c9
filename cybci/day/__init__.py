"""The code behind `cybci session`, which leads a pilot through one day of training.

It repeats three things until the day ends. `reading` turns the pilot's folder into a record of `facts`, `plan` chooses
the next step from those facts, and `runner` runs that step as a cybci command line. The rules are listed in
docs/methods/day.md.
"""
