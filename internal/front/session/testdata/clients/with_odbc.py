import datetime
import os

import pyodbc

ADDRESS = f"Driver={{PostgreSQL Unicode}};Server={os.environ['PGHOST']};Port={os.environ['PGPORT']};Database=ris;Uid=ann;"


def rows(cursor):
    return [tuple(row) for row in cursor]


for options in ["UseDeclareFetch=0", "UseDeclareFetch=1;Fetch=7"]:
    for autocommit in [True, False]:
        connection = pyodbc.connect(ADDRESS + options, autocommit=autocommit)
        cursor = connection.cursor()
        assert "person" in [row.table_name for row in cursor.tables(schema="class", tableType="TABLE")]
        assert [row.column_name for row in cursor.columns("teams", schema="mapping")] == ["id", "title"]
        assert [row.column_name for row in cursor.primaryKeys("team", schema="class")] == ["iri"]

        for _ in range(2):
            found = rows(cursor.execute("SELECT name, born FROM people WHERE id = ? AND name = ?", 2, "Zoë"))
            assert found == [("Zoë", datetime.date(1985, 12, 1))], found
            found = rows(cursor.execute("SELECT * FROM ris_query('SELECT ?t { [] :title ?t } ORDER BY ?t')"))
            assert found == [("blue",), ("red",)], found

        try:
            cursor.execute("SELECT 1 / (id - 1) FROM people").fetchall()
            raise AssertionError("no error")
        except pyodbc.DataError:
            pass  # The driver rolls back to its savepoint.

        cursor.execute("SELECT id FROM lines WHERE id <= 100")
        first = cursor.fetchmany(10)
        assert connection.execute("SELECT count(*) FROM person").fetchval() == 3
        connection.commit()
        assert sum(row.id for row in first + cursor.fetchall()) == 5050
        connection.close()

print("passed")
