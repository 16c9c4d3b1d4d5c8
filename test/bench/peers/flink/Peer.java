import com.sun.management.OperatingSystemMXBean;
import java.lang.management.ManagementFactory;
import java.util.Arrays;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Peer sliding|over <warm-up data> <data>: runs the job twice, and reports the second's CPU time. */
public class Peer {
  public static void main(String[] args) throws Exception {
    var system = (OperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean();
    run(args[0], args[1]);
    long startedNanos = system.getProcessCpuTime();
    long[] counts = run(args[0], args[2]);
    double seconds = (system.getProcessCpuTime() - startedNanos) / 1e9;
    System.out.println("{\"seconds\":" + seconds + ",\"counts\":" + Arrays.toString(counts) + "}");
    System.exit(0);
  }

  /** At its best: one slot, state on the heap, no checkpoints and no copies between operators. */
  private static long[] run(String job, String file) throws Exception {
    var environment = StreamExecutionEnvironment.createLocalEnvironment(1, new Configuration());
    environment.getConfig().enableObjectReuse();
    return job.equals("sliding") ? SlidingJob.run(environment, file) : OverJob.run(environment, file);
  }
}
