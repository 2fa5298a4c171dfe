// Package manifests checks the Kubernetes manifest and the Dockerfile with those projects' own
// parsers. It is a module apart, so that billd does not depend on them.
package manifests

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/moby/buildkit/frontend/dockerfile/instructions"
	"github.com/moby/buildkit/frontend/dockerfile/parser"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	policy "k8s.io/api/policy/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
)

func read(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("..", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// decode reads a manifest as strictly as an API server does: an unknown, repeated or mistyped field is an error.
func decode(t *testing.T, manifest string) (objects []runtime.Object) {
	t.Helper()
	scheme, groups := runtime.NewScheme(), runtime.NewSchemeBuilder(apps.AddToScheme, core.AddToScheme, policy.AddToScheme)
	if err := groups.AddToScheme(scheme); err != nil {
		t.Fatal(err)
	}
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	for document := range strings.SplitSeq(manifest, "\n---\n") {
		object, _, err := decoder.Decode([]byte(document), nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		objects = append(objects, object)
	}
	return objects
}

func find[T runtime.Object](t *testing.T, objects []runtime.Object) (found T) {
	t.Helper()
	for _, object := range objects {
		if found, ok := object.(T); ok {
			return found
		}
	}
	t.Fatalf("the manifest has no %T", found)
	return found
}

func TestKubernetesManifestHangsTogether(t *testing.T) {
	objects := decode(t, read(t, "kubernetes.yaml"))
	deployment, service := find[*apps.Deployment](t, objects).Spec, find[*core.Service](t, objects).Spec
	pod, container := deployment.Template, deployment.Template.Spec.Containers[0]
	if *deployment.Replicas < 2 {
		t.Errorf("%d replicas, want more than one", *deployment.Replicas)
	}
	for _, selector := range []*meta.LabelSelector{deployment.Selector, {MatchLabels: service.Selector}, find[*policy.PodDisruptionBudget](t, objects).Spec.Selector} {
		if s, err := meta.LabelSelectorAsSelector(selector); err != nil || s.Empty() || !s.Matches(labels.Set(pod.Labels)) {
			t.Errorf("%v does not select the pods: %v", selector, err)
		}
	}
	port := container.Ports[0].Name
	for _, probe := range []*core.Probe{container.StartupProbe, container.LivenessProbe, container.ReadinessProbe} {
		if probe.HTTPGet.Port.StrVal != port || service.Ports[0].TargetPort.StrVal != port {
			t.Errorf("the service or the probe of %s misses port %s", probe.HTTPGet.Path, port)
		}
	}

	var mounted []string
	secret := find[*core.Secret](t, objects)
	for _, mount := range container.VolumeMounts {
		i := slices.IndexFunc(pod.Spec.Volumes, func(v core.Volume) bool { return v.Name == mount.Name })
		if i < 0 {
			t.Fatalf("there is no volume %s", mount.Name)
		}
		if source := pod.Spec.Volumes[i].Secret; source != nil && source.SecretName == secret.Name {
			for key := range secret.StringData {
				mounted = append(mounted, mount.MountPath+"/"+key)
			}
		}
	}
	if !slices.ContainsFunc(container.Env, func(v core.EnvVar) bool {
		return v.Name == "BILLD_DATABASE_URL_FILE" && slices.Contains(mounted, v.Value)
	}) {
		t.Errorf("the database's URL is not read from one of %v", mounted)
	}
}

func TestDockerfileParsesAndCopiesWhatExists(t *testing.T) {
	parsed, err := parser.Parse(strings.NewReader(read(t, "Dockerfile")))
	if err != nil {
		t.Fatal(err)
	}
	stages, _, err := instructions.Parse(parsed.AST, nil)
	if err != nil {
		t.Fatal(err)
	}
	if version, ok := strings.CutPrefix(stages[0].BaseName, "golang:"); !ok || !strings.Contains(read(t, "../go.mod"), "\ngo "+version) {
		t.Errorf("%s is not the Go of go.mod", stages[0].BaseName)
	}
	for _, command := range stages[0].Commands {
		if copied, ok := command.(*instructions.CopyCommand); ok {
			for _, source := range copied.SourcePaths {
				if _, err := os.Stat(filepath.Join("../..", source)); err != nil {
					t.Error(err)
				}
			}
		}
	}
}
