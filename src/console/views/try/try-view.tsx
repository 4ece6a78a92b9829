import { Page } from '../../ui/layout.js';

export function TryView() {
  return <Page title="Try" />;
}
