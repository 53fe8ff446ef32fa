"""Running in real time: real robots, real people, and the twin that stands in for both."""
