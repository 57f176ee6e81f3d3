from ppgd import Scene, evaluation


def judge(evaluator, patterns, scene=None):
    return evaluation.judge(evaluator, evaluation.Case(patterns, scene or Scene()))
