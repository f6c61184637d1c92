"""Turns the steps that a user wrote into the plan that runs, through a list of named passes."""
