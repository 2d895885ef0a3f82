"""What the readers and writers that need an optional package share."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from tnep.errors import InputError


def _imported(package: str, source: str) -> Any:
    try:
        module = import_module(package)
    except ImportError:
        raise InputError(f"{source}: this needs {package}; run pip install {package}") from None
    # Some set their own level as they are imported.
    logging.getLogger(package).setLevel(logging.CRITICAL)
    return module


@contextmanager
def using(package: str, source: str) -> Iterator[Any]:
    """The package, kept quiet. Whatever it raises on the user's network is bad input."""
    logger = logging.getLogger(package.replace("pypowsybl", "powsybl"))
    level = logger.level
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            logger.setLevel(logging.CRITICAL)
            yield _imported(package, source)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{source}: not a usable {package} network ({type(error).__name__}: {error}); "
                f"check that {package} can run a power flow on it"
            ) from error
        finally:
            logger.setLevel(level)


def number(value: Any, default: float) -> float:
    """A cell of a DataFrame, which has several ways to be blank."""
    try:
        return default if value != value else float(value)
    except TypeError:
        return default
