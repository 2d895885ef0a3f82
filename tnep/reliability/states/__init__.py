"""The methods: each is a way to choose the states that are judged."""
