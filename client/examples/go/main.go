// Books, previews an outage, and plans, on the server at $LANEBOOK_ADDRESS or the usual port.
package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log"
	"os"
	"time"

	"cloud.google.com/go/longrunning/autogen/longrunningpb"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	lanebookv1 "lanebook/v1"
)

// A double would round this to 2^53.
const large int64 = 1<<53 + 1

func main() {
	address := cmp.Or(os.Getenv("LANEBOOK_ADDRESS"), "127.0.0.1:50051")
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if token := os.Getenv("LANEBOOK_TOKEN"); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}
	if err := book(ctx, conn); err != nil {
		log.Fatal(err)
	}
	if err := plan(ctx, conn); err != nil {
		log.Fatal(err)
	}
}

func book(ctx context.Context, conn *grpc.ClientConn) error {
	paths := lanebookv1.NewPathServiceClient(conn)
	path, err := paths.CreatePath(ctx, &lanebookv1.CreatePathRequest{
		PathId: "example-" + rand.Text(),
		Path:   &lanebookv1.Path{CapacityBps: large + 2},
	})
	if err != nil {
		return err
	}
	defer paths.DeletePath(ctx, &lanebookv1.DeletePathRequest{Name: path.GetName(), Force: true})

	reservations := lanebookv1.NewReservationServiceClient(conn)
	start := time.Now().Truncate(time.Hour).Add(2 * time.Hour)
	reserve := func(rate int64) (*lanebookv1.ReserveResponse, error) {
		return reservations.Reserve(ctx, &lanebookv1.ReserveRequest{
			ReservationId: rand.Text(), // Sending this same request again would book nothing more.
			Paths:         []string{path.GetName()},
			Demand: &lanebookv1.ReserveRequest_Fixed{Fixed: &lanebookv1.FixedWindow{
				RateBps:   rate,
				StartTime: timestamppb.New(start),
				EndTime:   timestamppb.New(start.Add(time.Hour)),
			}},
		})
	}

	// The second does not fit. A refusal is an answer, and says when the request would.
	for range 2 {
		answer, err := reserve(large)
		if err != nil {
			return err
		}
		if refusal := answer.GetRefusal(); refusal != nil {
			fmt.Printf("refused: %d bit/s short, fits %.0f s later\n",
				refusal.GetShortfalls()[0].GetShortfallBps(),
				refusal.GetEarliestStartTime().AsTime().Sub(start).Seconds())
		} else {
			fmt.Printf("booked %d bit/s\n", answer.GetReservation().GetRateBps())
		}
	}

	// A dry run of an outage says who would be affected, and changes nothing.
	notice, err := lanebookv1.NewOutageServiceClient(conn).CreateOutages(ctx, &lanebookv1.CreateOutagesRequest{
		Outages: []*lanebookv1.Outage{{
			Paths:     []string{path.GetName()},
			StartTime: timestamppb.New(start),
			EndTime:   timestamppb.New(start.Add(10 * time.Minute)),
		}},
		DryRun: true,
	})
	if err != nil {
		return err
	}
	for _, impact := range notice.GetImpacts() {
		fmt.Printf("an outage would take %d bit/s\n", impact.GetRateBps())
	}

	// A malformed request is an error, whose details name the field.
	_, err = reserve(-1)
	for _, detail := range status.Convert(err).Details() {
		if bad, ok := detail.(*errdetails.BadRequest); ok {
			fmt.Println("invalid:", bad.GetFieldViolations()[0].GetField())
			return nil
		}
	}
	return err
}

func plan(ctx context.Context, conn *grpc.ClientConn) error {
	job, err := lanebookv1.NewPlanServiceClient(conn).SubmitProfitPlan(ctx, &lanebookv1.SubmitProfitPlanRequest{
		RequestId: rand.Text(),
		Files: &lanebookv1.Files{
			Names:      []string{"detector", "survey", "genome"},
			SizesBytes: []int64{4e12, 2e12, 2e12},
			Profits:    []int64{large + 1, large, 2},
		},
		Paths: &lanebookv1.SubmitProfitPlanRequest_Capacities{
			Capacities: &lanebookv1.PathCapacities{CapacitiesBytes: []int64{4e12}},
		},
	})
	operations := longrunningpb.NewOperationsClient(conn)
	for err == nil && !job.GetDone() {
		time.Sleep(50 * time.Millisecond)
		job, err = operations.GetOperation(ctx, &longrunningpb.GetOperationRequest{Name: job.GetName()})
	}
	if err != nil {
		return err
	}
	if failure := job.GetError(); failure != nil {
		return status.ErrorProto(failure)
	}

	var result lanebookv1.ProfitPlan
	if err := job.GetResponse().UnmarshalTo(&result); err != nil {
		return err
	}
	fmt.Printf("profit %d without %s\n", result.GetTotalProfit(), result.GetSchedule().GetRejectedFileNames()[0])
	return nil
}
