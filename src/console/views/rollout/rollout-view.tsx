import { Page } from '../../ui/layout.js';

export function RolloutView() {
  return <Page title="Rollout" />;
}
