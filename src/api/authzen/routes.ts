import type { HttpBindings } from '@hono/node-server';
import { type Handler, Hono } from 'hono';
import type { DecideBatchResponse, DecideResponse } from '../../generated/tollgate/v1/decision.js';
import type { Calls } from '../calls.js';
import { parseJson } from '../listeners/http-body.js';
import { runCall } from '../listeners/http-call.js';
import { onlyAllow, requireJson } from '../listeners/http-guards.js';
import type { Method } from '../method.js';
import { readEvaluation, readEvaluations } from './read-evaluations.js';
import { writeEvaluation, writeEvaluations } from './write-evaluations.js';

const EVALUATION = '/access/v1/evaluation';
const EVALUATIONS = '/access/v1/evaluations';

/** The OpenID AuthZEN API, as another spelling of DecideBatch and behind the same token. */
export function authzenRoutes(decideBatch: Method, calls: Calls) {
  const app = new Hono<{ Bindings: HttpBindings }>();

  const evaluate = (snakeName: string, read: typeof readEvaluations): Handler<{ Bindings: HttpBindings }> => {
    const method = { snakeName, call: decideBatch.call };
    return (c) => {
      let isSingle = true;
      return runCall(c, calls, method, {
        read(body) {
          const batch = read(parseJson(body));
          isSingle = batch.isSingle;
          return batch;
        },
        write(response) {
          const { decisions } = response as DecideBatchResponse;
          return isSingle ? writeEvaluation(decisions[0] as DecideResponse) : writeEvaluations(decisions);
        },
      });
    };
  };
  const readOne = (json: unknown) => ({ checks: [readEvaluation(json)], isSingle: true });

  app.use('/access/*', async (c, next) => {
    await next();
    c.header('x-request-id', c.req.header('x-request-id'));
  });
  app.post(EVALUATION, requireJson(400), evaluate('authzen_evaluation', readOne)).all(onlyAllow('POST'));
  app.post(EVALUATIONS, requireJson(400), evaluate('authzen_evaluations', readEvaluations)).all(onlyAllow('POST'));
  app
    .get('/.well-known/authzen-configuration', (c) => {
      const url = new URL(c.req.url);
      if (c.req.header('x-forwarded-proto') === 'https') url.protocol = 'https';
      return c.json({
        policy_decision_point: url.origin,
        access_evaluation_endpoint: url.origin + EVALUATION,
        access_evaluations_endpoint: url.origin + EVALUATIONS,
      });
    })
    .all(onlyAllow('GET'));
  return app;
}
