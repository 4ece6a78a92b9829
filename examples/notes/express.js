import express from 'express';
import { guard } from 'tollgate-pdp/client/express';
import { entitlementsOf, listenOn, maySummarise, summarise, tollgate } from './notes.js';

const app = express();

app.post('/summaries', express.json(), guard(tollgate, maySummarise), (request, response) => {
  const summary = summarise(request.body?.text);
  // An error status releases the reservation, so this costs the user nothing.
  if (!summary) return response.status(400).json({ message: 'text is required' });
  response.json({ summary, remaining: request.tollgate.featureUsage.summaries?.remaining });
});

app.get('/entitlements', async (request, response) => response.json(await entitlementsOf(request)));

const server = app.listen(listenOn, (error) => {
  if (error) throw error;
  console.log(`http://${listenOn.host}:${server.address().port}`);
});
process.once('SIGTERM', () => server.close(() => tollgate.close()));
