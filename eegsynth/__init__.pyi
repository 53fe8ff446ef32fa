from .synthetic.mixer import SyntheticBrain as SyntheticBrain
from .synthetic.subjects.files import load_subject as load_subject
from .synthetic.subjects.parameters import Subject as Subject
