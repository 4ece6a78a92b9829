import { Page } from '../../ui/layout.js';

export function RequestsView() {
  return <Page title="Requests" />;
}
