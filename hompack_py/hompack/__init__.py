"""HOMPACK90's normal-flow routines, step for step and faults included, for porting programs.

These have none of the guards of `hompack_py.root`, and do not check their answer.
"""

from hompack_py.hompack._fixpnf import FixpnfResult, Step, fixpnf
from hompack_py.hompack._flags import Flag, Request
from hompack_py.hompack._reverse import Rootnx, Stepnx

__all__ = ["FixpnfResult", "Flag", "Request", "Rootnx", "Step", "Stepnx", "fixpnf"]
