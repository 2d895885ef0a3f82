"""The keys of `case.toml`."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from tnep.case.catalogue import model_named, model_names
from tnep.case.cells import Marks, parse_cell
from tnep.case.columns import COLUMNS
from tnep.case.horizon import STAGING, Horizon
from tnep.case.strict import FORMAT, Strict, dotted
from tnep.errors import suggest

LABELS = {"format", "name", "description", "source"}
"""The settings that change no figure."""
UNITS = {"base_mva", "money"}
"""Those that say what a case's own tables mean, and so are never taken from another."""
LATER = {"operation": {"radials", "unit_outages"}, "horizon": STAGING}
"""Those that came with format 2. At their defaults they leave a case what it was without them."""


class Operation(Strict):
    dispatch: Literal["free", "fixed", "economic"] = "free"
    schedule: str | None = None
    security: Literal["none", "n-1"] = "none"
    recourse: Literal["runback", "redispatch", "none"] = "runback"
    radials: Literal["secure", "exempt"] = "secure"
    unit_outages: bool = False
    outages: Literal["existing", "all"] = "existing"
    shedding: Literal["mw", "cost"] = "mw"

    @field_validator("schedule", mode="before")
    @classmethod
    def _as_in_a_column_name(cls, name: Any) -> Any:
        return (str(name).lower() or None) if isinstance(name, str | int) else name


class Losses(Strict):
    price_per_mwh: float = Field(default=0, ge=0, le=1e15)
    factor: float = Field(default=1, ge=0, le=1)


class Maintenance(Strict):
    optimise: bool = True
    line_loading: bool = True
    solver: Literal["fast", "slsqp"] = "fast"
    encoding: Literal["integer", "mixed"] = "integer"


class Economics(Strict):
    discount_rate: float | None = Field(default=None, ge=0, le=1)
    life_years: float | None = Field(default=None, ge=0.01)

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.discount_rate is None) != (self.life_years is None):
            raise ValueError("an annuity needs both discount_rate and life_years; set the other")
        return self

    @property
    def annuity(self) -> float:
        """The yearly share of an investment; 1 where no annuity is asked for."""
        rate, years = self.discount_rate, self.life_years
        if rate is None or years is None:
            return 1.0
        return rate / -math.expm1(-years * math.log1p(rate)) if rate > 1e-100 else 1 / years


class Load(Strict):
    curve: str = "peak"


class Reliability(Strict):
    curtailment: Literal["mw", "cost", "relative", "fair"] = "mw"
    network: Literal["dc", "transport", "none"] = "dc"
    max_lole: float | None = Field(default=None, ge=0)
    max_eens: float | None = Field(default=None, ge=0)
    max_bus_lole: float | None = Field(default=None, ge=0)
    max_bus_eens: float | None = Field(default=None, ge=0)
    max_si: float | None = Field(default=None, ge=0)
    eic_weight: float | None = Field(default=None, ge=0, le=1e15)
    """Unset, it is 1 in the reliability model and 0 in the others."""
    eens_weight: float = Field(default=0, ge=0, le=1e15)
    lole_weight: float = Field(default=0, ge=0, le=1e15)
    si_weight: float = Field(default=0, ge=0, le=1e15)
    states: int | None = Field(default=None, ge=10, le=100_000)
    seed: int = Field(default=1, ge=0)
    """How many states a search judges its plans on, and which."""

    @property
    def caps(self) -> dict[str, float]:
        return {key[4:]: most for key, most in self if key[:4] == "max_" and most is not None}


class Candidates(Strict):
    max_new: int = Field(default=0, ge=0, le=100)
    cost: float | None = Field(default=None, ge=0, le=1e15)
    cost_per_km: float | None = Field(default=None, ge=0, le=1e12)
    substation_cost: float | None = Field(default=None, ge=0, le=1e15)


class Defaults(Strict):
    buses: dict[str, float] = Field(default_factory=dict)
    generators: dict[str, float] = Field(default_factory=dict)
    lines: dict[str, float] = Field(default_factory=dict)
    substations: dict[str, float] = Field(default_factory=dict)
    km_per_x_pu: float | None = Field(default=None, gt=0, le=1e9)

    @field_validator("buses", "generators", "lines", "substations")
    @classmethod
    def _optional_columns(cls, values: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        table = COLUMNS.get(str(info.field_name), COLUMNS["corridors"])
        known = {name: c for name, c in table.items() if c.kind == "number" and not c.required}
        values = {name.lower(): value for name, value in values.items()}
        for name, value in values.items():
            if name not in known:
                raise ValueError(f"'{name}' takes no default; {suggest(name, known)}")
            try:
                parse_cell(value, known[name], Marks())
            except ValueError as error:
                raise ValueError(f"{name} = {error}") from None
        return values


class Settings(Strict):
    model_config = ConfigDict(coerce_numbers_to_str=True)
    latest_format: ClassVar[int] = 2

    format: int = FORMAT
    """A `Case` has the later one if it uses anything that came with it."""
    name: str = "case"
    description: str = ""
    source: str = ""
    base_mva: float = Field(default=100, ge=1e-6, le=1e6)
    money: str = "cost units"
    model: str = "investment"
    horizon: Horizon = Horizon()
    operation: Operation = Operation()
    losses: Losses = Losses()
    maintenance: Maintenance = Maintenance()
    economics: Economics = Economics()
    load: Load = Load()
    reliability: Reliability = Reliability()
    candidates: Candidates = Candidates()
    defaults: Defaults = Defaults()

    @field_validator("model", mode="before")
    @classmethod
    def _a_known_model(cls, given: Any) -> str:
        name, (*others, last) = str(given).strip().lower(), model_names()
        if name not in (*others, last):
            raise ValueError(f"should be {', '.join(map(repr, others))} or {last!r}")
        return name

    def _unused(self) -> dict[str, set[str]]:
        """Those of `LATER`, in the sections in which all are at their defaults."""
        own, usual = (of.model_dump(include=LATER) for of in (self, Settings()))
        return {section: keys for section, keys in LATER.items() if own[section] == usual[section]}

    @property
    def uses_later(self) -> bool:
        return self._unused() != LATER

    def lasting(self) -> dict[str, Any]:
        """As plain data, which a setting that is added to tnep but is not used does not change."""
        return self.model_dump(exclude=self._unused())

    def in_year(self, year: float) -> Self:
        """With no stages, and that year as the horizon."""
        changes = {"years": float(year), "stages": [], "stage_weights": []}
        return self.model_copy(update={"horizon": self.horizon.model_copy(update=changes)})

    def chosen(self, given: Mapping[str, Any], before: "Settings | None" = None) -> frozenset[str]:
        """The keys in `given`. A full list, as in a result, chooses only what it alters."""
        keys = {key.lower() for key, _ in dotted(given)}
        old, new = (dict(dotted(of.model_dump())) for of in (before or Settings(), self))
        if keys >= {key for key, value in dotted(self.lasting()) if value not in (None, "")}:
            keys = {key for key in keys if old.get(key) != new.get(key)}
        return frozenset(keys)

    @property
    def reliability_weights(self) -> dict[str, float]:
        """The reliability indices that count in the cost, and their prices."""
        weights = {key[:-7]: value for key, value in self.reliability if key.endswith("_weight")}
        if weights["eic"] is None:
            weights["eic"] = model_named(self.model).eic_weight
        return {name: weight for name, weight in weights.items() if weight}
