import Fastify from 'fastify';
import { guard } from 'tollgate-pdp/client/fastify';
import { entitlementsOf, listenOn, maySummarise, summarise, tollgate } from './notes.js';

const app = Fastify();

app.post('/summaries', { preHandler: guard(tollgate, maySummarise) }, async (request, reply) => {
  const summary = summarise(request.body?.text);
  // An error status releases the reservation, so this costs the user nothing.
  if (!summary) return reply.code(400).send({ message: 'text is required' });
  return { summary, remaining: request.tollgate.featureUsage.summaries?.remaining };
});

app.get('/entitlements', entitlementsOf);

app.addHook('onClose', () => tollgate.close());
console.log(await app.listen(listenOn));
process.once('SIGTERM', () => app.close());
