from .synthetic.mixer import SyntheticBrain as SyntheticBrain
from .synthetic.subjects import Subject as Subject
from .synthetic.subjects import load_subject as load_subject
