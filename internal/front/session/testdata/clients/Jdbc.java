import java.math.BigDecimal;
import java.sql.*;
import java.time.LocalDate;
import java.util.*;

public class Jdbc {
    static Connection connect(String options) throws SQLException {
        String address = System.getenv("PGHOST") + ":" + System.getenv("PGPORT");
        return DriverManager.getConnection("jdbc:postgresql://" + address + "/ris?user=ann&" + options);
    }

    static void expect(Object got, Object want) {
        if (!Objects.equals(got, want)) throw new AssertionError("got " + got + ", want " + want);
    }

    static List<String> column(ResultSet rows, String name) throws SQLException {
        List<String> values = new ArrayList<>();
        while (rows.next()) values.add(rows.getString(name));
        return values;
    }

    static void refused(Statement statement, String text, String code) {
        try {
            statement.execute(text);
            throw new AssertionError(text + " did not fail");
        } catch (SQLException e) {
            expect(e.getSQLState(), code);
        }
    }

    static void metadata(Connection c) throws SQLException {
        DatabaseMetaData meta = c.getMetaData();
        expect(c.isValid(30), true);
        expect(column(meta.getTables(null, "class", "p%", new String[] {"TABLE"}), "TABLE_NAME"), List.of("person", "player"));
        expect(column(meta.getColumns(null, "mapping", "teams", "%"), "TYPE_NAME"), List.of("int8", "text"));
        expect(column(meta.getPrimaryKeys(null, "class", "team"), "COLUMN_NAME"), List.of("iri"));
        expect(column(meta.getImportedKeys(null, "class", "player"), "PKTABLE_NAME").contains("team"), true);

        PreparedStatement p = c.prepareStatement("SELECT born FROM people WHERE id = ?");
        expect(p.getParameterMetaData().getParameterTypeName(1), "int8");
        expect(p.getMetaData().getColumnTypeName(1), "date");
        expect(p.getMetaData().isNullable(1), ResultSetMetaData.columnNullableUnknown);
    }

    // From the sixth execution the driver asks for binary columns and no description.
    static void pastTheThreshold(Connection c) throws SQLException {
        PreparedStatement p = c.prepareStatement("SELECT name, score, born, seen FROM people WHERE id = ? AND born < ?");
        for (int i = 0; i < 10; i++) {
            p.setInt(1, 1 + i % 2);
            p.setObject(2, LocalDate.of(2000, 1, 1));
            ResultSet row = p.executeQuery();
            expect(row.next(), true);
            expect(row.getString(1), i % 2 == 0 ? "Ann" : "Zo\u00eb");
            expect(row.getBigDecimal(2), new BigDecimal(i % 2 == 0 ? "1.5" : "20"));
            expect(row.getObject(3, LocalDate.class).toString(), i % 2 == 0 ? "1990-02-03" : "1985-12-01");
            expect(row.getTimestamp(4).toInstant().toString(), i % 2 == 0 ? "2024-01-01T10:00:00Z" : "2024-01-01T10:40:00Z");
        }
        p = c.prepareStatement("SELECT * FROM ris_query(?) AS t(title text)");
        p.setString(1, "SELECT ?t { [] :title ?t } ORDER BY ?t");
        expect(column(p.executeQuery(), "title"), List.of("blue", "red"));
    }

    static void fetchSize(Connection c) throws SQLException {
        c.setAutoCommit(false);
        c.setReadOnly(true);
        Statement s = c.createStatement();
        s.setFetchSize(100);
        ResultSet rows = s.executeQuery("SELECT id FROM lines WHERE id <= 1000");
        long sum = 0;
        for (int n = 0; rows.next(); n++) {
            sum += rows.getLong(1);
            if (n == 150) metadata(c);
        }
        expect(sum, 500500L);
        s.setMaxRows(2);
        expect(column(s.executeQuery("SELECT id FROM lines"), "id").size(), 2);
        c.commit();
    }

    public static void main(String[] args) throws SQLException {
        for (String options : List.of("", "prepareThreshold=-1", "preferQueryMode=simple")) {
            try (Connection c = connect(options)) {
                pastTheThreshold(c);
            }
        }
        try (Connection c = connect("")) {
            Statement s = c.createStatement();
            s.setQueryTimeout(1);
            refused(s, "TABLE mapping.slow", "57014");
            fetchSize(c);
        }
        try (Connection c = connect("autosave=always")) {
            c.setAutoCommit(false);
            refused(c.createStatement(), "SELECT 1 / (id - 1) FROM people", "22012");
            pastTheThreshold(c);
        }
        System.out.println("passed");
    }
}
