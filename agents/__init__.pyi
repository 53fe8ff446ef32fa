from .control.contract import Command as Command
from .control.contract import Controller as Controller
from .control.contract import Senses as Senses
from .control.contract import Setup as Setup
from .control.contract import Status as Status
from .decoding.rhythms.csp import CSP as CSP
from .decoding.rhythms.csp import SpecCSP as SpecCSP
from .decoding.rhythms.riemann import Riemann as Riemann
