import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;

/** The scenario in Flink SQL, evaluated each second as the engine does. Counts the instants at which each rule holds. */
class OverJob {
  private static final String SOURCE = """
      CREATE TABLE readings (
        patient_id STRING, `timestamp` TIMESTAMP_LTZ(3), signal_type STRING, `value` DOUBLE,
        WATERMARK FOR `timestamp` AS `timestamp` - INTERVAL '1' SECOND
      ) WITH ('connector' = 'filesystem', 'path' = '%s', 'format' = 'json', 'json.timestamp-format.standard' = 'ISO-8601')
      """;

  // A SELECT can have only one OVER window, so each gets a level of its own.
  private static final String QUERY = """
      WITH seconds AS (
        SELECT patient_id, window_time AS t,
          CAST(TIMESTAMPDIFF(SECOND, TIMESTAMP '2025-01-01 00:00:00', window_start) AS DOUBLE) AS x,
          MAX(`value`) FILTER (WHERE signal_type = 'heart_rate') AS hr,
          MAX(`value`) FILTER (WHERE signal_type = 'systolic_blood_pressure') AS sbp,
          MAX(`value`) FILTER (WHERE signal_type = 'oxygen_saturation') AS spo2
        FROM TUMBLE(TABLE readings, DESCRIPTOR(`timestamp`), INTERVAL '1' SECOND)
        GROUP BY patient_id, window_start, window_end, window_time
      ), with_hr AS (
        SELECT *, hr - FIRST_VALUE(hr) OVER w > 20 AS rising FROM seconds
        WINDOW w AS (PARTITION BY patient_id ORDER BY t RANGE INTERVAL '1' HOUR PRECEDING)
      ), with_sbp AS (
        SELECT *, sbp - FIRST_VALUE(sbp) OVER w < -15 AS dropping FROM with_hr
        WINDOW w AS (PARTITION BY patient_id ORDER BY t RANGE INTERVAL '30' MINUTE PRECEDING)
      ), with_slope AS (
        SELECT rising, dropping, spo2 < 92 AS hypoxia,
          COUNT(hr) OVER w * SUM(x * hr) OVER w - SUM(x) OVER w * SUM(hr) OVER w
            > 0.001388888 * (COUNT(hr) OVER w * SUM(x * x) OVER w - SUM(x) OVER w * SUM(x) OVER w) AS climbing
        FROM with_sbp
        WINDOW w AS (PARTITION BY patient_id ORDER BY t RANGE INTERVAL '2' HOUR PRECEDING)
      )
      SELECT rising OR dropping, (rising AND dropping) OR (hypoxia AND climbing), rising AND dropping AND hypoxia
      FROM with_slope WHERE rising OR dropping OR (hypoxia AND climbing)
      """;

  static long[] run(StreamExecutionEnvironment environment, String file) throws Exception {
    var tables = StreamTableEnvironment.create(environment);
    tables.getConfig().set("table.local-time-zone", "UTC");
    tables.executeSql(SOURCE.formatted(file.replace("'", "''")));
    long[] counts = new long[3];
    try (var rows = tables.executeSql(QUERY).collect()) {
      rows.forEachRemaining(row -> {
        for (int rule = 0; rule < counts.length; rule++) if (Boolean.TRUE.equals(row.getField(rule))) counts[rule]++;
      });
    }
    return counts;
  }
}
