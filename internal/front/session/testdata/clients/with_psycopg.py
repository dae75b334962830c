import datetime
import decimal

import psycopg

ANN = ("Ann", decimal.Decimal("1.5"), datetime.date(1990, 2, 3), datetime.datetime(2024, 1, 1, 10, tzinfo=datetime.UTC), True)

with psycopg.connect(max_protocol_version="3.2") as connection:
    for binary in [False, True]:
        # The sixth execution prepares the statement, and a rollback deallocates it.
        for _ in range(8):
            cursor = connection.execute("SELECT name, score, born, seen, active FROM people WHERE id = %s", [1], binary=binary)
            assert cursor.fetchall() == [ANN]
        connection.rollback()

        with connection.cursor("lines", binary=binary, withhold=True) as cursor:
            cursor.execute("SELECT id FROM lines WHERE id <= %s", [250])
            connection.commit()
            assert sum(row[0] for row in cursor) == 31375

    with connection.pipeline():
        cursors = [connection.execute("SELECT name FROM people WHERE id = %s", [n]) for n in [3, 2]]
    assert [cursor.fetchone() for cursor in cursors] == [("Bob",), ("Zoë",)]

    with connection.cursor().copy("COPY (SELECT id, title FROM teams ORDER BY id) TO STDOUT (FORMAT binary)") as copy:
        copy.set_types(["int8", "text"])
        assert list(copy.rows()) == [(1, "red"), (2, "blue")]

    try:
        with connection.transaction():
            connection.execute("DELETE FROM people")
        raise AssertionError("no error")
    except psycopg.errors.ReadOnlySqlTransaction:
        pass

    sparql = "SELECT ?n { ?p a :Person ; :name ?n } ORDER BY ?n"
    assert list(connection.cursor().stream("SELECT * FROM ris_query(%s) AS t(n text)", [sparql])) == [("Ann",), ("Bob",), ("Zoë",)]

print("passed")
