"""What a question asks for."""

from typing import NamedTuple

from pydoe_mcd._model.expressions.formula import Formula


class Aim(NamedTuple):
    goal: Formula | None
    sign: int  # 1 to minimise, and -1 to maximise
    require: Formula | None

    @property
    def results(self) -> list[str]:
        formulas = filter(None, [self.goal, self.require])
        return list(dict.fromkeys(name for formula in formulas for name in formula.results))
