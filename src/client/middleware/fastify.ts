import type { FastifyReply, FastifyRequest, HookHandlerDoneFunction, RouteGenericInterface } from 'fastify';
import type { Decision, Permit } from '../answers.js';
import type { DecideRequest } from '../requests.js';
import type { Tollgate } from '../tollgate.js';
import { denialBody, guardResponse } from './guard-response.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** Only on a route behind `guard`. */
    tollgate: Permit;
  }
}

export interface GuardOptions {
  /** Answers a denial, in place of its `httpStatus` with `{reason, message}`. */
  readonly onDenied?: (decision: Decision, request: FastifyRequest, reply: FastifyReply) => unknown;
}

/** A `preHandler` that reserves before the route, consumes after a status below 400, and releases after any other. */
export function guard<Route extends RouteGenericInterface = RouteGenericInterface>(
  tollgate: Tollgate,
  checkOf: (request: FastifyRequest<Route>, reply: FastifyReply) => DecideRequest | PromiseLike<DecideRequest>,
  { onDenied = sendDenial }: GuardOptions = {},
): (request: FastifyRequest<Route>, reply: FastifyReply, done: HookHandlerDoneFunction) => void {
  return (request, reply, done) =>
    guardResponse(tollgate, {
      response: reply.raw,
      check: () => checkOf(request, reply),
      proceed(permit) {
        request.tollgate = permit;
        done();
      },
      deny: (decision) => onDenied(decision, request, reply),
      fail: done,
    });
}

function sendDenial(decision: Decision, _request: FastifyRequest, reply: FastifyReply): void {
  reply.code(decision.httpStatus).send(denialBody(decision));
}
