<!-- The libraries of Server.java. docs/contributing.md has the command that fetches them. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>risgw</groupId>
  <artifactId>mongotest</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>de.bwaldvogel</groupId>
      <artifactId>mongo-java-server-memory-backend</artifactId>
      <version>1.47.0</version>
    </dependency>
  </dependencies>
</project>
