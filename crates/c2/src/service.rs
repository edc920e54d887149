//! C2's RPCs, each with the roles that it admits.

use std::sync::Arc;

use ppknn_daemon::audience::{Analyst, C1, Owner, OwnerOrC1, User};
use ppknn_daemon::{Call, Replies};
use ppknn_protocol::paillier::Exchange;
use ppknn_wire::pb;
use tonic::{Request, Response, Status, Streaming};

use crate::C2;
use crate::compute::Work;

pub(crate) struct Service(pub(crate) Arc<C2>);

/// Each RPC has a method of the same name on [`C2`]; its audit line has that name too.
macro_rules! service {
    (
        calls { $($call:ident($request:ident) -> $reply:ident for $audience:ident;)+ }
        streams { $($stream:ident as $replies:ident does $work:expr;)+ }
    ) => {
        #[tonic::async_trait]
        impl pb::c2_server::C2 for Service {
            $(async fn $call(
                &self,
                request: Request<pb::$request>,
            ) -> Result<Response<pb::$reply>, Status> {
                let (call, request) =
                    Call::<$audience>::admit(&self.0.daemon, stringify!($call), request)?;
                let result = self.0.$call(&call, &request).await;
                call.respond(result)
            })+

            $(type $replies = Replies<pb::Frame>;

            async fn $stream(
                &self,
                request: Request<Streaming<pb::Frame>>,
            ) -> Result<Response<Self::$replies>, Status> {
                let (call, frames) =
                    Call::<C1>::admit(&self.0.daemon, stringify!($stream), request)?;
                Ok(Response::new(self.0.clone().start($work, call, frames)))
            })+
        }
    };
}

service! {
    calls {
        store_key(StoreKeyRequest) -> KeyStored for Owner;
        destroy_key(VersionRef) -> Empty for OwnerOrC1;
        list_versions(DatasetRef) -> Versions for Owner;
        settle(SettleRequest) -> Empty for Owner;
        note_removal(VersionRef) -> Empty for Owner;
        unseal(UnsealRequest) -> Empty for C1;
        change_policy(ChangePolicyRequest) -> Policy for Owner;
        list(Empty) -> Policies for User;
        get_codebook_key(VersionRef) -> CodebookKey for User;
        issue_ticket(TicketRequest) -> IssuedTicket for Analyst;
        redeem(RedeemRequest) -> Redeemed for C1;
        methods(Empty) -> KnownMethods for C1;
        check_grant(CheckGrantRequest) -> Empty for C1;
    }
    streams {
        compute as ComputeStream does Work::Link;
        seal as SealStream does Work::Seal;
        shares as SharesStream does Work::EarlierBatch;
        link as LinkStream does Work::EarlierLink;
        paillier as PaillierStream does Work::Paillier;
        sm as SmStream does Work::Exchange(Exchange::Sm);
        ssed as SsedStream does Work::Exchange(Exchange::Ssed);
        sbd as SbdStream does Work::Exchange(Exchange::Sbd);
        smin as SminStream does Work::Exchange(Exchange::Smin);
        smax as SmaxStream does Work::Exchange(Exchange::Smax);
        sbor as SborStream does Work::Exchange(Exchange::Sbor);
        sf as SfStream does Work::Exchange(Exchange::Sf);
        locate as LocateStream does Work::Exchange(Exchange::Locate);
    }
}
