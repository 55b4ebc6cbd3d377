"""A user's own mechanism, strategies, policy and search: as objects, or as module:Name.

Code is imported only when the caller names it, and never because a file does.
"""

import importlib
import inspect
import os
import re
import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from agents.lies import FOR_AIRLINES, LATER_TRAITS, STRATEGIES, Lie, has_trait
from agents.search import Search, SearchName
from agents.strategy import Strategy
from broadcast.mechanism import Mechanism
from broadcast.messages import Terms
from ctop_data.cost.model import CostModel
from ctop_data.errors import InputError, blamed_on, name_of, quoted, suggestion
from dctop import checks
from dctop.mechanisms.built_in import MECHANISMS
from dctop.mechanisms.checks import checked_mechanism
from dctop.mechanisms.swaps import with_swaps
from deploy.plan import Plan
from regulator.policies import Policy
from regulator.record import Record

ROLES = "mechanism", "policy", "search"  # the settings that take a name, or else a user's code


@dataclass(frozen=True)
class OwnCode:
    policy: Policy | None = None
    search: Search | None = None
    strategies: Mapping[str, Strategy] = field(default_factory=dict)
    mechanism: Mechanism | None = None

    @classmethod
    def among(
        cls, settings: Mapping[str, Any], centres: Sequence[str], airlines: Collection[str] = ()
    ) -> "OwnCode":
        """Find the user's code among a run's settings."""
        mechanism, policy, search = map(settings.get, ROLES)
        own = found_code("mechanism", mechanism, Mechanism) if is_own(mechanism) else None
        named = checks.by_centre(
            "strategies", settings.get("strategies") or {}, [*centres, *airlines]
        )
        for airline in (name for name in named if name not in centres and not is_own(named[name])):
            checks.choice(f"the strategy of {airline}", named[airline], FOR_AIRLINES)
        return cls(
            found_code("policy", policy, Policy) if is_own(policy) else None,
            found_code("search", search, None) if is_own(search) else None,
            {centre: strategy_of(given) for centre, given in named.items()},
            own and checked_mechanism(own, centres),
        )

    def mechanism_of(self, terms: Terms) -> Mechanism:
        """The mechanism that these terms name, which must have been given if it is a user's."""
        if found := self.mechanism or MECHANISMS.get(terms.mechanism_name):
            return with_swaps(found, terms.airlines) if terms.airlines else found
        problem = f"the run had a mechanism of your own, {quoted(terms.mechanism)}"
        raise InputError(problem, "give it again, as --mechanism module:Name")

    def record(self, terms: Terms, model: CostModel) -> Record:
        """A new record, with this code's mechanism and policy."""
        return Record(terms, model, self.mechanism_of(terms), self.policy)

    def search_or(self, name: str) -> Search | SearchName:
        if self.search is not None:
            return self.search
        return "paper" if name == "paper" else "strong"

    def plan(
        self, terms: Terms, model: CostModel, reserves: Mapping[str, Any], search: str, seed: int
    ) -> Plan:
        """A plan with this code in it. `search` names the built-in one, if it has none."""
        plan = Plan(terms, model, self.mechanism_of(terms), reserves, self.search_or(search), seed)
        return replace(plan, policy=self.policy, strategies=self.strategies)

    def objects(self) -> list[object]:
        classes = self.mechanism.classes if self.mechanism else []
        return [self.policy, self.search, *self.strategies.values(), *classes]

    def labels(self) -> dict[str, str]:
        """Name each piece of code, so that a study can tell if it is continued with the same."""
        parts: dict[str, object] = {"policy": self.policy, "search": self.search}
        parts |= {f"strategy of {name}": own for name, own in self.strategies.items()}
        return {role: label_of(code) for role, code in parts.items() if code is not None}


NO_CODE = OwnCode()


def is_own(given: object) -> bool:
    """Whether a setting is a user's code: an object, or "module:Name"."""
    return ":" in given if isinstance(given, str) else given is not None


def strategy_of(given: object, home: Path | None = None) -> Any:
    if is_own(given):
        return found_code("strategy", given, Strategy, home)
    return STRATEGIES[checks.choice("a strategy", given, STRATEGIES)]


def label_of(code: object) -> str:
    """A built-in strategy's name, or else the class or function, with any plain attributes."""
    for name, built_in in STRATEGIES.items():
        if type(code) is type(built_in) and vars(code) == vars(built_in):
            return name
    # A label is a key in stored studies, so traits that came later show only if they are used.
    unused = [n for n in LATER_TRAITS if isinstance(code, Lie) and not has_trait([code], n)]
    plain = (
        f"{key}={value!r}"
        for key, value in getattr(code, "__dict__", {}).items()
        if isinstance(value, int | float | str | tuple) and key[0] != "_" and key not in unused
    )
    attributes = re.sub(r" at 0x\w+", "", ", ".join(plain))
    return f"{name_of(code)}({attributes})" if attributes else name_of(code)


def found_code(role: str, given: object, kind: type | None, home: Path | None = None) -> Any:
    """Import a user's code if it is named, call it if it is a class, and check what that gives.

    It must be a `kind`, or with none, anything that can be called. `home` is a further folder
    in which to look for its module.
    """
    code = _imported(role, given, home) if isinstance(given, str) else given
    if inspect.isclass(code) and issubclass(code, kind or object):
        with blamed_on(f"the {role}", code):
            code = code()
    if not (isinstance(code, kind) if kind else callable(code)):
        function = f"give a function, as dctop.{role.capitalize()} describes"
        fix = f"subclass dctop.{kind.__name__}" if kind else function
        fix = "name what dctop.Mechanism(name, phases) gives" if kind is Mechanism else fix
        raise InputError(f"{name_of(code)} is no {role}", fix)
    return code


def _imported(role: str, written: str, home: Path | None) -> Any:
    """Import "module:Name". The working folder comes last, so it hides no installed module."""
    module_name, _, name = (part.strip() for part in written.rpartition(":"))
    module_name = module_name.removesuffix(".py").removeprefix("./").replace("/", ".")
    if not all(part.isidentifier() for part in f"{module_name}.{name}".split(".")):
        fix = "write it as module:Name, for a module that is installed or in the working folder"
        raise InputError(f"the {role} {quoted(written)} names no code", fix)
    sys.path += (added := [os.path.abspath(folder) for folder in (home, os.curdir) if folder])
    try:
        importlib.invalidate_caches()
        with blamed_on(f"the {role}'s module", ModuleType(module_name)):
            module = _module(module_name)
    finally:
        del sys.path[-len(added) :]
    if module is None:
        fix = f"put {module_name.replace('.', '/')}.py in the working folder, or install it"
        raise InputError(f"there is no module {quoted(module_name)}", fix)
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        fix = suggestion(name, vars(module), f"check that {module.__name__} is the one you mean")
        raise InputError(f"{module} has no {quoted(name)}", fix) from None


def _module(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            return None
        raise
