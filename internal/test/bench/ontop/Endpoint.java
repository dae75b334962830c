import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import it.unibz.inf.ontop.injection.OntopSQLOWLAPIConfiguration;
import it.unibz.inf.ontop.rdf4j.repository.OntopRepository;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.Executors;
import org.eclipse.rdf4j.query.BindingSet;
import org.eclipse.rdf4j.query.TupleQuery;
import org.eclipse.rdf4j.query.TupleQueryResult;
import org.eclipse.rdf4j.model.Value;
import org.eclipse.rdf4j.repository.Repository;
import org.eclipse.rdf4j.repository.RepositoryConnection;

/**
 * Serves Ontop's RDF4J repository on a loopback port, since Maven Central lacks Ontop's own endpoint.
 * It takes SELECT queries as POSTed forms, and ends when its standard input does.
 *
 * <p>Arguments: the ontology, the R2RML file, and the time limit of a query in seconds.
 */
public class Endpoint {
    public static void main(String[] args) throws IOException {
        Thread lifeline = new Thread(() -> {
            try {
                System.in.readAllBytes();
            } catch (IOException ended) {
                // The parent is gone either way.
            }
            Runtime.getRuntime().halt(0);
        });
        lifeline.setDaemon(true);
        lifeline.start();

        Repository repository = OntopRepository.defaultRepository(OntopSQLOWLAPIConfiguration.defaultBuilder()
                .ontologyFile(args[0])
                .r2rmlMappingFile(args[1])
                .jdbcUrl(System.getenv("JDBC_URL"))
                .jdbcUser(System.getenv("JDBC_USER"))
                .jdbcPassword(System.getenv("JDBC_PASSWORD"))
                .jdbcDriver("org.postgresql.Driver")
                .build());
        repository.init();

        int seconds = Integer.parseInt(args[2]);
        HttpServer server = HttpServer.create(new InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0), 0);
        server.setExecutor(Executors.newCachedThreadPool());
        server.createContext("/sparql", exchange -> answer(repository, exchange, seconds));
        server.start();
        System.err.println("ready http://127.0.0.1:" + server.getAddress().getPort() + "/sparql");
    }

    private static void answer(Repository repository, HttpExchange exchange, int seconds) throws IOException {
        String form = new String(exchange.getRequestBody().readAllBytes(), StandardCharsets.UTF_8);
        String text = URLDecoder.decode(form.substring("query=".length()), StandardCharsets.UTF_8);
        try (RepositoryConnection connection = repository.getConnection()) {
            TupleQuery query = connection.prepareTupleQuery(text);
            query.setMaxExecutionTime(seconds);
            try (TupleQueryResult rows = query.evaluate()) {
                exchange.getResponseHeaders().set("Content-Type", "text/csv");
                exchange.sendResponseHeaders(200, 0);
                write(rows, new BufferedOutputStream(exchange.getResponseBody(), 1 << 16));
            }
        } catch (RuntimeException | StackOverflowError failure) {
            // This throws if rows were sent already, and the server then cuts the connection.
            exchange.sendResponseHeaders(500, 0);
            exchange.getResponseBody().write(failure.toString().getBytes(StandardCharsets.UTF_8));
        }
        exchange.close();
    }

    /** Writes CSV without quoting, which no value of the benchmark needs. */
    private static void write(TupleQueryResult rows, OutputStream out) throws IOException {
        var names = rows.getBindingNames();
        out.write((String.join(",", names) + "\r\n").getBytes(StandardCharsets.UTF_8));
        StringBuilder line = new StringBuilder();
        for (BindingSet row : rows) {
            line.setLength(0);
            for (String name : names) {
                Value value = row.getValue(name);
                line.append(value == null ? "" : value.stringValue()).append(',');
            }
            line.setLength(line.length() - 1);
            out.write(line.append("\r\n").toString().getBytes(StandardCharsets.UTF_8));
        }
        out.flush();
    }
}
