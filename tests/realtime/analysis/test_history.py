from realtime.measures.tally import MOST_POINTS, History


def test_a_column_follows_new_replaced_and_dropped_points():
    history = History()
    for step in range(9 * MOST_POINTS):
        if history.wants(trials := 1 + step // 3):
            history.add(trials, complex(step))
        if step % 5 == 0:
            assert history.column("real") == [point.real for point in history.points.values()]
    assert len(history.points) <= MOST_POINTS
