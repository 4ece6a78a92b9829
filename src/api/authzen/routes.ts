import type { HttpBindings } from '@hono/node-server';
import { type Handler, Hono } from 'hono';
import type { DecideBatchResponse, DecideResponse } from '../../generated/tollgate/v1/decision.js';
import type { Calls } from '../calls.js';
import { parseJson } from '../listeners/http-body.js';
import { runCall } from '../listeners/http-call.js';
import { onlyAllow, requireJson } from '../listeners/http-guards.js';
import type { Method } from '../method.js';
import { readEvaluation, readEvaluations } from './read-evaluations.js';
import type { SearchMethod } from './search.js';
import { writeEvaluation, writeEvaluations } from './write-evaluations.js';

const EVALUATION = '/access/v1/evaluation';
const EVALUATIONS = '/access/v1/evaluations';
const SEARCH = '/access/v1/search/';

/** The OpenID AuthZEN API, behind the decision token. An evaluation is another spelling of DecideBatch. */
export function authzenRoutes(decideBatch: Method, searches: readonly SearchMethod[], calls: Calls) {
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
  for (const method of searches) {
    const format = { read: parseJson, write: (answer: unknown) => answer };
    app
      .post(SEARCH + method.searched, requireJson(400), (c) => runCall(c, calls, method, format))
      .all(onlyAllow('POST'));
  }
  app
    .get('/.well-known/authzen-configuration', (c) => {
      const url = new URL(c.req.url);
      if (c.req.header('x-forwarded-proto') === 'https') url.protocol = 'https';
      return c.json({
        policy_decision_point: url.origin,
        access_evaluation_endpoint: url.origin + EVALUATION,
        access_evaluations_endpoint: url.origin + EVALUATIONS,
        ...Object.fromEntries(
          searches.map(({ searched }) => [`search_${searched}_endpoint`, url.origin + SEARCH + searched]),
        ),
      });
    })
    .all(onlyAllow('GET'));
  return app;
}
