from ._bayes import estimate
def looks_rough(e): return False
