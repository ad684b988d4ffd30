"""Warnings and notes: all their wording, with one module for each area of the code.

To add one, define its kind in the area's module, and record it where it arises:

    FEW_EVENTS = warning("There are under {limit} events for each term. Use fewer terms.")
    audit.warn(FEW_EVENTS(limit=10, stratum="female", transition="onset"))

Warnings are published without masking. They never hold a count of people, or anyone's id, date
or age.
"""
