"""Stages wrap any model: each is its problem in one year, with all that has been built by then."""
