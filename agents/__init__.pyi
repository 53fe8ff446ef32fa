from .contract import Command as Command
from .contract import Controller as Controller
from .contract import Senses as Senses
from .contract import Setup as Setup
from .contract import Status as Status
from .decoding.rhythms.csp import CSP as CSP
from .decoding.rhythms.csp import SpecCSP as SpecCSP
from .decoding.rhythms.riemann import Riemann as Riemann
