"""Networks made from a seed. The suite rests on them, so what a seed gives must never change."""
