package com.lanebook.example;

import com.google.longrunning.GetOperationRequest;
import com.google.longrunning.OperationsGrpc;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Timestamp;
import com.google.rpc.BadRequest;
import com.lanebook.v1.CreateOutagesRequest;
import com.lanebook.v1.CreatePathRequest;
import com.lanebook.v1.DeletePathRequest;
import com.lanebook.v1.Files;
import com.lanebook.v1.FixedWindow;
import com.lanebook.v1.Outage;
import com.lanebook.v1.OutageServiceGrpc;
import com.lanebook.v1.Path;
import com.lanebook.v1.PathCapacities;
import com.lanebook.v1.PathServiceGrpc;
import com.lanebook.v1.PlanServiceGrpc;
import com.lanebook.v1.ProfitPlan;
import com.lanebook.v1.ReservationServiceGrpc;
import com.lanebook.v1.ReserveRequest;
import com.lanebook.v1.SubmitProfitPlanRequest;
import io.grpc.Channel;
import io.grpc.Deadline;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.Metadata;
import io.grpc.StatusRuntimeException;
import io.grpc.protobuf.StatusProto;
import io.grpc.stub.MetadataUtils;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;

/** Books, previews an outage, and plans, on the server at $LANEBOOK_ADDRESS or the usual port. */
public record BookAndPlan(Channel channel, Deadline deadline) {
  // A double would round this to 2^53.
  private static final long LARGE = (1L << 53) + 1;
  private static final long HOUR = 3600;
  private static final long TB = 1_000_000_000_000L;

  public static void main(String[] args) throws Exception {
    var headers = new Metadata();
    if (System.getenv("LANEBOOK_TOKEN") != null) {
      var key = Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);
      headers.put(key, "Bearer " + System.getenv("LANEBOOK_TOKEN"));
    }
    var address = System.getenv().getOrDefault("LANEBOOK_ADDRESS", "127.0.0.1:50051");
    var channel =
        Grpc.newChannelBuilder(address, InsecureChannelCredentials.create())
            .intercept(MetadataUtils.newAttachHeadersInterceptor(headers))
            .build();
    try {
      var example = new BookAndPlan(channel, Deadline.after(1, TimeUnit.MINUTES));
      example.book();
      example.plan();
    } finally {
      channel.shutdownNow();
    }
  }

  private void book() throws InvalidProtocolBufferException {
    var paths = PathServiceGrpc.newBlockingStub(channel).withDeadline(deadline);
    var reservations = ReservationServiceGrpc.newBlockingStub(channel).withDeadline(deadline);
    var path =
        paths.createPath(
            CreatePathRequest.newBuilder()
                .setPathId("example-" + UUID.randomUUID())
                .setPath(Path.newBuilder().setCapacityBps(LARGE + 2))
                .build());
    long start = Instant.now().truncatedTo(ChronoUnit.HOURS).getEpochSecond() + 2 * HOUR;
    try {
      // The second does not fit. A refusal is an answer, and says when the request would.
      for (int i = 0; i < 2; i++) {
        var answer = reservations.reserve(oneHour(path, start, LARGE));
        if (answer.hasRefusal()) {
          var refusal = answer.getRefusal();
          System.out.printf(
              "refused: %d bit/s short, fits %d s later%n",
              refusal.getShortfalls(0).getShortfallBps(),
              refusal.getEarliestStartTime().getSeconds() - start);
        } else {
          System.out.printf("booked %d bit/s%n", answer.getReservation().getRateBps());
        }
      }
      announceOutage(path, start);
      // A malformed request is an error, whose details name the field.
      reservations.reserve(oneHour(path, start, -1));
    } catch (StatusRuntimeException error) {
      var details = StatusProto.fromThrowable(error).getDetailsList().stream();
      var bad = details.filter(any -> any.is(BadRequest.class)).findAny().orElseThrow(() -> error);
      var violation = bad.unpack(BadRequest.class).getFieldViolations(0);
      System.out.println("invalid: " + violation.getField());
    } finally {
      paths.deletePath(
          DeletePathRequest.newBuilder().setName(path.getName()).setForce(true).build());
    }
  }

  /** A dry run of an outage says who would be affected, and changes nothing. */
  private void announceOutage(Path path, long start) {
    var outages = OutageServiceGrpc.newBlockingStub(channel).withDeadline(deadline);
    var outage =
        Outage.newBuilder()
            .addPaths(path.getName())
            .setStartTime(Timestamp.newBuilder().setSeconds(start))
            .setEndTime(Timestamp.newBuilder().setSeconds(start + 600));
    var request = CreateOutagesRequest.newBuilder().addOutages(outage).setDryRun(true).build();
    for (var impact : outages.createOutages(request).getImpactsList()) {
      System.out.printf("an outage would take %d bit/s%n", impact.getRateBps());
    }
  }

  private static ReserveRequest oneHour(Path path, long start, long rate) {
    return ReserveRequest.newBuilder()
        // Sending this same request again would book nothing more.
        .setReservationId(UUID.randomUUID().toString())
        .addPaths(path.getName())
        .setFixed(
            FixedWindow.newBuilder()
                .setRateBps(rate)
                .setStartTime(Timestamp.newBuilder().setSeconds(start))
                .setEndTime(Timestamp.newBuilder().setSeconds(start + HOUR)))
        .build();
  }

  private void plan() throws InterruptedException, InvalidProtocolBufferException {
    var plans = PlanServiceGrpc.newBlockingStub(channel).withDeadline(deadline);
    var operations = OperationsGrpc.newBlockingStub(channel).withDeadline(deadline);
    var job =
        plans.submitProfitPlan(
            SubmitProfitPlanRequest.newBuilder()
                .setRequestId(UUID.randomUUID().toString())
                .setFiles(
                    Files.newBuilder()
                        .addAllNames(List.of("detector", "survey", "genome"))
                        .addAllSizesBytes(List.of(4 * TB, 2 * TB, 2 * TB))
                        .addAllProfits(List.of(LARGE + 1, LARGE, 2L)))
                .setCapacities(PathCapacities.newBuilder().addCapacitiesBytes(4 * TB))
                .build());
    var handle = GetOperationRequest.newBuilder().setName(job.getName()).build();
    while (!job.getDone()) {
      Thread.sleep(50);
      job = operations.getOperation(handle);
    }
    if (job.hasError()) {
      throw StatusProto.toStatusRuntimeException(job.getError());
    }

    var plan = job.getResponse().unpack(ProfitPlan.class);
    System.out.printf(
        "profit %d without %s%n",
        plan.getTotalProfit(), plan.getSchedule().getRejectedFileNames(0));
  }
}
