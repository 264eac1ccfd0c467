"""Proves conservation laws of finite-difference schemes, designs such schemes, and runs them.

A `Scheme` is checked, searched, designed and analysed. `run` and `Stepper` step a case, and `Operator` gives its
residual and Jacobian to other solvers.

Proofs use Symbolica, which has its own terms: https://symbolica.io/license. A build that holds it, as `HAS_PROVER`
tells, may not be passed on.
"""

from . import _native
from ._analysis import Analysis, EquationAnalysis, Stability
from ._errors import (
    CaseError,
    ConservaError,
    ConservaWarning,
    InputError,
    Interrupted,
    ProverError,
    SchemeError,
    StepError,
)
from ._expression import Expression, Relation, Term
from ._findings import FoundLaw, FoundLaws, Symmetries, Symmetry
from ._operator import Operator
from ._result import Balance, Result
from ._scheme import Design, Family, Scheme, load
from ._stepper import Stepper, run
from ._verdicts import Claim, Verdicts

__version__: str = _native.VERSION

HAS_PROVER: bool = _native.HAS_PROVER
"""Whether this build holds the prover. Without it, it runs cases and verifies saved proofs."""

__all__ = [
    "HAS_PROVER",
    "Analysis",
    "Balance",
    "CaseError",
    "Claim",
    "ConservaError",
    "ConservaWarning",
    "Design",
    "EquationAnalysis",
    "Expression",
    "Family",
    "FoundLaw",
    "FoundLaws",
    "InputError",
    "Interrupted",
    "Operator",
    "ProverError",
    "Relation",
    "Result",
    "Scheme",
    "SchemeError",
    "Stability",
    "StepError",
    "Stepper",
    "Symmetries",
    "Symmetry",
    "Term",
    "Verdicts",
    "load",
    "run",
]
