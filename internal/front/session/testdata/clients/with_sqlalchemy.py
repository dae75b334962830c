import pandas
import sqlalchemy

engine = sqlalchemy.create_engine("postgresql+psycopg://")
assert {"person", "player", "team"} <= set(sqlalchemy.inspect(engine).get_table_names(schema="class"))

# The join needs no condition: it comes from the reflected foreign key.
metadata = sqlalchemy.MetaData(schema="class")
player = sqlalchemy.Table("player", metadata, autoload_with=engine, postgresql_ignore_search_path=True)
team = metadata.tables["class.team"]
query = sqlalchemy.select(player.c.name).join(team).where(team.c.title == "red").order_by(player.c.name)
assert list(pandas.read_sql(query, engine)["name"]) == ["Ann", "Zoë"]

frame = pandas.read_sql_table("people", engine, schema="mapping")
assert frame["score"].sum() == 21.5 and frame["seen"].max() == pandas.Timestamp("2024-01-01 12:15Z"), frame

# text() would take the :names of SPARQL for parameters, so the query is itself one.
query = sqlalchemy.text("SELECT * FROM ris_query(:sparql) AS t(title text)")
frame = pandas.read_sql(query, engine, params={"sparql": "SELECT ?t { [] :title ?t } ORDER BY ?t"})
assert list(frame["title"]) == ["blue", "red"]

with engine.connect().execution_options(stream_results=True) as connection:
    chunks = pandas.read_sql("SELECT id FROM lines WHERE id <= 250", connection, chunksize=100)
    assert [len(chunk) for chunk in chunks] == [100, 100, 50]

print("passed")
