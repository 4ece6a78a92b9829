import type { Request, RequestHandler, Response } from 'express';
import type { Decision, Permit } from '../answers.js';
import type { DecideRequest } from '../requests.js';
import type { Tollgate } from '../tollgate.js';
import { denialBody, guardResponse } from './guard-response.js';

declare global {
  namespace Express {
    interface Request {
      /** Only on a route behind `guard`. */
      tollgate: Permit;
    }
  }
}

export interface GuardOptions {
  /** Answers a denial, in place of its `httpStatus` with `{reason, message}`. */
  readonly onDenied?: (decision: Decision, request: Request, response: Response) => unknown;
}

/** Middleware that reserves before the route, consumes after a status below 400, and releases after any other. */
export function guard<Params extends Request['params'] = Record<string, string>>(
  tollgate: Tollgate,
  checkOf: (request: Request<Params>, response: Response) => DecideRequest | PromiseLike<DecideRequest>,
  { onDenied = sendDenial }: GuardOptions = {},
): RequestHandler<Params> {
  return (request, response, next) =>
    guardResponse(tollgate, {
      response,
      check: () => checkOf(request, response),
      proceed(permit) {
        request.tollgate = permit;
        next();
      },
      deny: (decision) => onDenied(decision, request, response),
      fail: next,
    });
}

function sendDenial(decision: Decision, _request: Request, response: Response): void {
  response.status(decision.httpStatus).json(denialBody(decision));
}
