"""Every public univariate law in this folder, under the name of the generator's method."""

import importlib
import pkgutil

from fastrv import _methods
from fastrv._methods.spec import Law

LAWS: dict[str, Law] = {
    law.name: law
    for family in pkgutil.iter_modules(_methods.__path__, f"{_methods.__name__}.")
    for law in list(vars(importlib.import_module(family.name)).values())
    if isinstance(law, Law) and law.listed
}
