from sweep.numerics.coroutines import drive, together


def total(*rounds):
    answers = []
    for questions in rounds:
        answers += yield questions
    return sum(answers)


def squares(coroutine):
    """The result, and the batches that were asked."""
    batches = []

    def answer(questions):
        batches.append(questions)
        return [question**2 for question in questions]

    return drive(coroutine, answer), batches


def test_coroutines_share_rounds_and_get_their_own_answers():
    nested = together([total([4]), total()])
    results, batches = squares(together([total([1, 2], [3]), nested, total([], [], [], [5])]))
    assert results == [14, [16, 0], 25]
    assert batches == [[1, 2, 4], [3], [5]]


def test_slow_questions_wait_for_each_other():
    results, batches = squares(together([total([10], [1]), total([2], [3], [20])], lambda x: x >= 10))
    assert results == [101, 413]
    assert batches == [[2], [3], [10, 20], [1]]
