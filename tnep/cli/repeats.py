"""An option that is given twice is refused: the parser would keep the last and drop the first."""

from typing import Any

from typer.core import TyperCommand

from tnep.errors import InputError


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args(list(args))[2]
        for option in dict.fromkeys(given):
            may_repeat = option.multiple or getattr(option, "is_flag", False)
            if given.count(option) > 1 and not may_repeat:
                lists = ("--plan", "--k", "--candidates", "--units", "--objectives")
                mend = ", with commas between its parts" * (option.opts[0] in lists)
                raise InputError(f"{option.opts[0]} is given twice; give it once{mend}")
        return super().parse_args(ctx, args)


def each_key_once(changes: list[str] | None) -> list[str] | None:
    """For `--set` and `--param`, which repeat, but for different keys."""
    if changes:
        from tnep.case.settings import Settings
        from tnep.case.strict import given_twice, pairs_of

        if twice := given_twice(pairs_of(changes, Settings)):
            raise InputError(*(f"'{key}' is given twice; give it one value" for key in twice))
    return changes
